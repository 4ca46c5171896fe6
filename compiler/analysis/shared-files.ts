import type { Analysis } from './context.ts';

const FIELD_IN_PATH = /%(\w+|@\w+\([^)%]*\))%/;

/** Each target numbers its own files, so two with one path would overwrite each other's. */
export function checkSharedFiles({ nodes, diagnostics }: Analysis): void {
  const owners = new Map<string, string>();
  for (const node of nodes) {
    if (node.kind !== 'target' || !node.writer) continue;
    const { declaration, properties } = node.writer;
    const path = declaration.fileSeries?.(properties);
    if (path === undefined) continue;
    const place = `${declaration.name} ${path}`;
    const owner = owners.get(place);
    if (owner === undefined) {
      owners.set(place, node.name);
      continue;
    }
    // Only the events can show whether the fields in a path keep two targets apart.
    const isCertain = !FIELD_IN_PATH.test(path);
    diagnostics.add({
      severity: isCertain ? 'error' : 'warning',
      code: 'shared-file',
      message: `${owner} and ${node.name} both write ${path}, and ${isCertain ? 'would' : 'may'} overwrite each other's files`,
      hint: 'Give each a name of its own, or insert both streams into one and write that.',
      span: node.span,
    });
  }
}
