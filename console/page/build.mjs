// Bundles the page into dist/, with its libraries and its map, so that it loads nothing from the network.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const here = dirname(fileURLToPath(import.meta.url));
const root = join(here, '../..');
const outdir = join(root, 'dist/console/page');
const world = fileURLToPath(import.meta.resolve('world-atlas/countries-50m.json'));

const { metafile } = buildSync({
  absWorkingDir: root,
  entryPoints: [
    { in: join(here, 'main.tsx'), out: 'main' },
    { in: join(here, 'styles/main.css'), out: 'main' },
  ],
  outdir,
  bundle: true,
  minify: true,
  format: 'esm',
  metafile: true,
});
for (const name of ['index.html', 'icon.svg']) copyFileSync(join(here, name), join(outdir, name));
copyFileSync(world, join(outdir, 'world.json'));

const packages = [...Object.keys(metafile.inputs), world.replaceAll('\\', '/')].flatMap(
  (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
);
const notices = [...new Set(packages)].map((path) => {
  const folder = path.startsWith('.') || path.startsWith('node_modules') ? join(root, path) : path;
  const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${path.split('node_modules/').at(-1)}\n\n${readFileSync(join(folder, licence), 'utf8')}`;
});
writeFileSync(join(outdir, 'LICENSES.txt'), notices.join('\n---\n\n'));
