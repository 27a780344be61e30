// What steers translation: the files that `--model` and `--tuning` name, and `--no-native`.
import { readInput } from '../system/files.js';

export interface SettingsPaths {
  /** A model file from `omp2cl train`. */
  readonly model?: string | undefined;
  /** A tuning file from `omp2cl tune`. */
  readonly tuning?: string | undefined;
  /** False to compile no native kernels. */
  readonly native?: boolean | undefined;
}

export interface SettingsFile {
  readonly path: string;
  readonly text: string;
}

/** Plain data, because objects carry it along for when they are translated again at link time. */
export interface Settings {
  readonly model?: SettingsFile | undefined;
  readonly tuning?: SettingsFile | undefined;
  readonly native?: boolean | undefined;
}

export function readSettings({ model, tuning, native }: SettingsPaths): Settings {
  const read = (path: string | undefined): SettingsFile | undefined =>
    path === undefined ? undefined : { path, text: readInput(path).toString() };
  return { model: read(model), tuning: read(tuning), native };
}
