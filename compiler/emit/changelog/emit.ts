import type { ChangelogNode } from '../../analysis/changelog/nodes.ts';
import type { NodeEmitter } from '../node-emitter.ts';

export function emitChangelog(node: ChangelogNode, _emitter: NodeEmitter): string[] {
  throw new Error(`The checker refuses what ${node.name} would need`);
}
