import { build } from 'esbuild';

/** Imports a user's TypeScript file, with all that it imports, as it is on disk now. */
export async function importUserModule(path: string): Promise<Record<string, unknown>> {
  const { outputFiles } = await build({
    entryPoints: [path],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    logLevel: 'silent',
  });
  const { createRequire } = await import('node:module');
  const module = { exports: {} };
  new Function('module', 'exports', 'require', outputFiles[0]?.text ?? '')(
    module,
    module.exports,
    createRequire(path),
  );
  return module.exports;
}
