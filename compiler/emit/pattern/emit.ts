import type { PatternNode } from '../../analysis/pattern/nodes.ts';
import type { NodeEmitter } from '../node-emitter.ts';

export function emitPattern(node: PatternNode, _emitter: NodeEmitter): string[] {
  throw new Error(`The checker refuses what ${node.name} would need`);
}
