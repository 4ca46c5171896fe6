import type { ProcessorNode } from '../../analysis/typescript/nodes.ts';
import type { NodeEmitter } from '../node-emitter.ts';

export function emitProcessor(node: ProcessorNode, _emitter: NodeEmitter): string[] {
  throw new Error(`The checker refuses what ${node.name} would need`);
}
