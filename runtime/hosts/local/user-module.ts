import { Console } from 'node:console';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { HaltError, messageOf } from '../../values/errors.ts';

type Exports = Record<string, unknown>;

/** While a file's code stays the same, its functions share one copy of it, as they do in a bundle. */
const loaded = new Map<string, { readonly code: string; readonly exports: Exports }>();

/** Imports a user's TypeScript file, with all that it imports, as it is on disk now. */
export async function importUserModule(path: string): Promise<Exports> {
  try {
    const { outputFiles } = await build({
      entryPoints: [path],
      bundle: true,
      write: false,
      platform: 'node',
      format: 'cjs',
      target: 'node20',
      mainFields: ['module', 'main'],
      logLevel: 'silent',
    });
    const code = outputFiles[0]?.text ?? '';
    const known = loaded.get(path);
    if (known?.code === code) return known.exports;
    const module = { exports: {} };
    // Deployed, it is part of an ES module, which is strict.
    new Function('module', 'exports', 'require', 'console', `'use strict';${code}`)(
      module,
      module.exports,
      createRequire(path),
      // Stdout holds the run's results, which another program may be reading.
      new Console(process.stderr),
    );
    loaded.set(path, { code, exports: module.exports });
    return module.exports;
  } catch (error) {
    throw new HaltError(`Cannot load ${path}: ${messageOf(error)}`);
  }
}
