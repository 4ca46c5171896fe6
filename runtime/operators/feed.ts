import { unboxer } from '../values/boxing.ts';
import { raise } from '../values/errors.ts';
import type { JsonNode } from '../values/json.ts';
import { scalar, type TqlType } from '../values/types.ts';
import type { Consumer, OperatorScope } from './scope.ts';

/** A stream's name in lower case, and an event as JSON. */
export type FeedEvent = [stream: string, event: JsonNode];

/** Gives fed events their streams' types. */
export function createFeedInput(
  scope: OperatorScope,
  streams: readonly (readonly [name: string, type: TqlType, emit: Consumer])[],
): Consumer<FeedEvent> {
  const byName = new Map(
    streams.map(([name, type, emit]) => [name, { convert: unboxer(type, scope.zone), emit }]),
  );
  return ([name, json]) => {
    try {
      const stream =
        byName.get(name) ??
        raise('InvalidDataException', `The application was not compiled to be fed ${name}`);
      stream.emit(stream.convert(json));
    } catch (error) {
      scope.fail(error, json, scalar('JsonNode'));
    }
  };
}
