// IMPORT './file.ts'. An export's types are read when TQL uses it, so a file may export anything else too.
import { dirname, relative, resolve } from 'node:path';
import type { BuildFailure } from 'esbuild';
import type { RuntimeName } from '../../../runtime/functions/declaration.ts';
import { refuse } from '../../diagnostics.ts';
import type { Span } from '../../source.ts';
import { resolveNear } from '../../syntax/load.ts';
import type { Analysis } from '../context.ts';
import {
  type ClassNode,
  definitionOf,
  type FunctionNode,
  isClass,
  methodOf,
} from './signatures.ts';
import { type Located, loadPackage, nameOf, SourceModule } from './source-module.ts';

export interface Imported {
  /** As TQL calls it. */
  readonly name: string;
  readonly implementation: RuntimeName;
  readonly definition: Located<FunctionNode | ClassNode>;
}

export const JAVA_HINT =
  "tqlc runs no Java. Write it in TypeScript and bring it in with IMPORT './file.ts';";

/** Whether it is a function or an aggregate. A processor named Count must not hide COUNT. */
export function isCallable({ definition }: Imported): boolean {
  return !isClass(definition) || !methodOf(definition, 'process', 'processBatch');
}

export function importTypeScript(path: string, span: Span, analysis: Analysis): void {
  const isRead = analysis.diagnostics.attempt(() => {
    addExports(path, span, analysis);
    return true;
  });
  if (!isRead) analysis.functions.hasBrokenImport = true;
}

function addExports(written: string, span: Span, analysis: Analysis): void {
  const { files, functions } = analysis;
  if (!/\.m?ts$/.test(written))
    refuse(
      span,
      'bad-import',
      'IMPORT takes a TypeScript file, whose name ends in .ts',
      /\.(jar|java|class|scm)$/.test(written) ? JAVA_HINT : undefined,
    );
  const path = resolveNear(written, span.file, files);
  const module = SourceModule.open(path, span, files);
  // The bundler reads the disk, which is not where the files are if the compiler was given others.
  if (!analysis.options.files) checkBundles(path, span);
  for (const exported of module.exportedNames()) {
    const declaration = module.findExport(exported, 'value');
    const definition = definitionOf(declaration);
    if (!definition) functions.addUnreadable(exported);
    if (!declaration || !definition) continue;
    const name =
      exported === 'default' && 'id' in declaration.node ? nameOf(declaration.node.id) : exported;
    functions.addImport({
      name: name ?? exported,
      implementation: { module: resolve(path), name: exported },
      definition,
    });
  }
}

/** Finds what only bundling can, such as a package that is not installed. */
function checkBundles(path: string, span: Span): void {
  const { buildSync } = loadPackage('esbuild') as typeof import('esbuild');
  const absWorkingDir = dirname(resolve(path));
  try {
    buildSync({
      entryPoints: [resolve(path)],
      absWorkingDir,
      bundle: true,
      write: false,
      platform: 'node',
      format: 'cjs',
      mainFields: ['module', 'main'],
      logLevel: 'silent',
    });
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (!first) throw error;
    const { location, text } = first;
    const place = location
      ? `${relative('.', resolve(absWorkingDir, location.file))}:${location.line}`
      : path;
    refuse(span, 'typescript', `${place}: ${text}`);
  }
}
