// npm run bench [-- NAME...]: bundles the benchmarks, which are TypeScript, and runs them.
import { mkdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

// Two folders deep, as test/support is, so that its paths still lead to the checkout's root.
const outfile = '.cache/bench/main.mjs';
mkdirSync('.cache/bench', { recursive: true });
await build({
  entryPoints: ['test/bench/main.ts'],
  outfile,
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
});
await import(pathToFileURL(outfile).href);
