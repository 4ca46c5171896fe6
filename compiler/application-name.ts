import { basename } from 'node:path';
import { Diagnostics } from './diagnostics.ts';
import { diskFiles } from './files.ts';
import { type LoadedProgram, loadProgram } from './syntax/load.ts';

/** That of the first application or, without one, of the first file. */
export function applicationName({ statements, files }: LoadedProgram): string {
  const declared = statements.find((statement) => statement.kind === 'application');
  return (
    declared?.name.text ??
    basename(files[0]?.path ?? 'app')
      .replace(/\.\w+$/, '')
      .replace(/\W/g, '_')
  );
}

/** Found by parsing alone, so that a file with errors still names its deployment. */
export function applicationNameOf(paths: readonly string[]): string {
  return applicationName(loadProgram(paths, diskFiles, new Diagnostics()));
}

export function defaultStackName(application: string): string {
  return application.replaceAll('_', '-').replace(/^(?![A-Za-z])/, 'Tql');
}
