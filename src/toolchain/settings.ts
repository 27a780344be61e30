// The files that steer translation, as `--model` and `--tuning` name them.
import { readInput } from './files.js';

export interface SettingsPaths {
  /** A model file from `omp2cl train`. */
  readonly model?: string | undefined;
  /** A tuning file from `omp2cl tune`. */
  readonly tuning?: string | undefined;
}

export interface SettingsFile {
  readonly path: string;
  readonly text: string;
}

/** Plain data, because objects carry it along for when they are translated again at link time. */
export type Settings = { readonly [Name in keyof SettingsPaths]?: SettingsFile | undefined };

export function readSettings({ model, tuning }: SettingsPaths): Settings {
  const read = (path: string | undefined): SettingsFile | undefined =>
    path === undefined ? undefined : { path, text: readInput(path).toString() };
  return { model: read(model), tuning: read(tuning) };
}
