import { FEED_READER } from '../../runtime/connectors/feed/declaration.ts';
import { refuse } from '../diagnostics.ts';
import type { Span } from '../source.ts';
import type { Stream } from './application.ts';
import type { Analysis } from './context.ts';
import { producersByStream } from './ordering.ts';

/**
 * Adds the one source that stands for the outside world. It brings a feed file's events, and the
 * passing of time to whatever reads a stream that nothing writes.
 */
export function addFeed(span: Span, analysis: Analysis): void {
  const { feed } = analysis.options;
  const fed = new Map<Stream, string>();
  analysis.diagnostics.all(feed?.streams ?? [], (written) => {
    const file = { path: feed?.path ?? '', text: '' };
    const parts = written.split('.');
    const name = {
      text: parts.pop() as string,
      namespace: parts.join('.'),
      span: { file, start: 0, end: 0 },
    };
    const stream = analysis.streams.entrance(name);
    if (fed.has(stream))
      refuse(
        name.span,
        'duplicate-name',
        `The feed spells one stream both ${fed.get(stream)} and ${written}`,
      );
    fed.set(stream, written.toLowerCase());
  });

  const producers = producersByStream(analysis.nodes);
  for (const stream of analysis.nodes.flatMap(({ inputs }) => inputs.map((each) => each.stream))) {
    if (producers.has(stream) || fed.has(stream)) continue;
    fed.set(stream, stream.name.toLowerCase());
  }
  if (fed.size === 0 && !feed) return;
  analysis.nodes.unshift({
    kind: 'feed',
    name: 'Feed',
    span,
    inputs: [],
    outputs: [...fed.keys()].map((stream) => ({ stream })),
    streamNames: [...fed.values()],
    reader: { declaration: FEED_READER, properties: feed ? { path: feed.path } : {} },
  });
}
