// A bar chart of speed-ups as SVG. The axis is logarithmic, and bars start at 1, so losses point left.

const [WIDTH, LEFT, RIGHT, TOP] = [760, 130, 50, 60];
const [BAR, GAP] = [11, 8];
const COLOURS = ['#1f6fb2', '#e69f00'];

const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

const label = (x, y, text, attributes = '') =>
  `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${escaped(text)}</text>`;

const box = (x, y, width, colour) =>
  `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${BAR}" fill="${colour}"/>`;

/** Each row has a `name`, and one of its `ratios` for each of the `series`. */
export function chart(rows, series, hardware) {
  const powers = rows.flatMap(({ ratios }) => ratios.map(Math.log2));
  const [low, high] = [Math.floor(Math.min(0, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const xOf = (ratio) => LEFT + ((Math.log2(ratio) - low) / (high - low)) * (WIDTH - LEFT - RIGHT);
  const pitch = BAR * series.length + GAP;
  const bottom = TOP + rows.length * pitch;

  const grid = Array.from({ length: high - low + 1 }, (_, at) => 2 ** (low + at)).flatMap(
    (tick) => [
      `<path d="M${xOf(tick).toFixed(1)} ${TOP - GAP}V${bottom}" stroke="${tick === 1 ? '#444' : '#ddd'}"/>`,
      label(xOf(tick), bottom + 16, `${tick}x`, 'text-anchor="middle"'),
    ],
  );
  const bars = rows.flatMap(({ name, ratios }, row) => [
    label(LEFT - 10, TOP + row * pitch + BAR + 4, name, 'text-anchor="end"'),
    ...ratios.flatMap((ratio, at) => {
      const [start, end] = [xOf(Math.min(1, ratio)), xOf(Math.max(1, ratio))];
      const y = TOP + row * pitch + at * BAR;
      return [
        box(start, y, end - start, COLOURS[at]),
        label(end + 4, y + BAR - 2, ratio.toFixed(1), 'font-size="10"'),
      ];
    }),
  ]);
  const legend = series.flatMap((name, at) => [
    box(LEFT + at * 110, 31, BAR, COLOURS[at]),
    label(LEFT + at * 110 + BAR + 5, 41, name),
  ]);
  const title = 'Whole-process speed-up of OpenCL kernels on the CPU over OpenMP';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 48}" width="${WIDTH}" font-family="sans-serif" font-size="12" fill="#222">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    label(LEFT, 20, title, 'font-size="14" font-weight="bold"'),
    ...legend,
    ...grid,
    ...bars,
    label(WIDTH / 2, bottom + 38, hardware, 'font-size="10" text-anchor="middle"'),
    '</svg>\n',
  ].join('\n');
}
