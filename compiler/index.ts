export {
  type CompiledApplication,
  CompileError,
  type CompileResult,
  checkSyntax,
  compile,
  compileOrThrow,
} from './compile.ts';
export {
  type Diagnostic,
  type DiagnosticJson,
  diagnosticJson,
  type Severity,
} from './diagnostics.ts';
export { buildApplication } from './emit/bundle.ts';
export type { Manifest, StageManifest } from './emit/manifest.ts';
export { type CompilerFiles, withTexts } from './files.ts';
export type { CompileOptions } from './options.ts';
export { type Explanation, explain } from './plan/explain.ts';
export { renderDiagnostic } from './render.ts';
