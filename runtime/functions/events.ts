// The functions on whole events. Events are shared between consumers, so each gives a copy.
import { memberOf, toList, toMap } from '../values/boxing.ts';
import { toText } from '../values/convert.ts';
import {
  type Dynamic,
  type DynamicMap,
  type Image,
  imageMap,
  JsonNodeEvent,
  WAEvent,
} from '../values/dynamic.ts';
import { quoted, raise } from '../values/errors.ts';
import { JsonNode } from '../values/json.ts';
import { readJson } from '../values/json-reader.ts';
import type { Row } from '../values/types.ts';
import type { Zone } from '../values/zone.ts';
import { elementsOf } from './core.ts';
import type { LikeMatcher } from './like.ts';
import type { JavaRegex } from './regex/java-regex.ts';

type Event = WAEvent | JsonNodeEvent;

/** Each member is named, since a parser's events may have getters, which a spread leaves out. */
function copyOf(event: WAEvent, changes: Partial<WAEvent>): WAEvent {
  const {
    data = event.data,
    metadata = event.metadata,
    before = event.before,
    userdata = event.userdata,
  } = changes;
  return new WAEvent(data, metadata, event.layout, before, userdata);
}

function withUserData(event: Event, userdata: DynamicMap | null): Event {
  return event instanceof WAEvent
    ? copyOf(event, { userdata })
    : new JsonNodeEvent(event.data, event.metadata, userdata);
}

export const meta = ({ metadata }: Event, key: string): Dynamic =>
  metadata.has(key) ? (metadata.get(key) ?? null) : '';
export const userData = ({ userdata }: Event, key: string): Dynamic => userdata?.get(key) ?? null;
export const clearUserData = (event: Event): Event => withUserData(event, null);

export function putUserData(event: Event | null, ...keysAndValues: Dynamic[]): Event | null {
  if (event === null) return null;
  const userdata = new Map(event.userdata);
  for (let index = 0; index < keysAndValues.length; index += 2) {
    const key =
      keysAndValues[index] ?? raise('NullPointerException', 'A key of putUserData is null');
    userdata.set(key as string, keysAndValues[index + 1] ?? null);
  }
  return withUserData(event, userdata);
}

export function removeUserData(event: Event, ...keys: string[]): Event {
  const kept = event.userdata && [...event.userdata].filter(([key]) => !keys.includes(key));
  return withUserData(event, kept && new Map(kept));
}

/** A column's position, whatever the letter case, or -1. An exact spelling wins. */
function columnIndex({ layout }: WAEvent, column: string): number {
  const columns = layout?.columns ?? [];
  const exact = columns.findIndex(({ name }) => name === column);
  if (exact >= 0) return exact;
  const folded = unquoted(column);
  return columns.findIndex(({ name }) => name.toLowerCase() === folded);
}

function unquoted(name: string): string {
  return name.replaceAll('"', '').toLowerCase();
}

function requireColumn(event: WAEvent, column: string): number {
  const index = columnIndex(event, column);
  if (index >= 0) return index;
  const names = event.layout?.columns.map(({ name }) => name).join(', ');
  return raise(
    'InvalidDataException',
    `The event has no column ${quoted(column)}: ${names ? `it has ${names}` : 'its columns have no names'}`,
  );
}

export const dataColumn = (event: WAEvent, column: string): Dynamic =>
  event.data[requireColumn(event, column)] ?? null;
export const beforeColumn = (event: WAEvent, column: string): Dynamic =>
  event.before?.[requireColumn(event, column)] ?? null;

/** Pairs differ from event to event, so a name that is not there gives null. */
export function namedValue(event: WAEvent, name: string): Dynamic {
  const index = columnIndex(event, name);
  if (index >= 0) return event.data[index] ?? null;
  const pairs = event.data.find((value) => value instanceof Map);
  return (pairs && memberOf(pairs, name)) ?? null;
}

export const dataMap = (event: WAEvent): DynamicMap => imageMap(event.data, event.layout);
export const beforeMap = (event: WAEvent): DynamicMap | null =>
  event.before && imageMap(event.before, event.layout);

export const jsonMap = ({ data }: JsonNodeEvent): DynamicMap | null => toMap(data);
export const jsonMember = (event: JsonNodeEvent, name: string): Dynamic =>
  memberOf(jsonMap(event) ?? new Map(), name) ?? null;

export function isPresent(
  event: WAEvent | null,
  image: Image | null,
  column: number | string | null,
): boolean {
  if (event === null || column === null) return false;
  return image?.[typeof column === 'string' ? columnIndex(event, column) : column] !== undefined;
}

function withValue(event: WAEvent, index: number, value: Dynamic): WAEvent {
  const data = [...event.data];
  data[index] = value;
  return copyOf(event, { data });
}

/** A stream may carry many tables, so an event without the column passes as it is. */
export function replaceData(
  event: WAEvent | null,
  column: string | null,
  value: Dynamic,
): WAEvent | null {
  const index = event && column !== null ? columnIndex(event, column) : -1;
  return event && index >= 0 ? withValue(event, index, value) : event;
}

export function replaceTableData(
  event: WAEvent | null,
  table: string | null,
  column: string | null,
  value: Dynamic,
): WAEvent | null {
  if (event === null || table === null || column === null) return event;
  const isOfTable = `.${unquoted(String(meta(event, 'TableName')))}`.endsWith(
    `.${unquoted(table)}`,
  );
  return isOfTable && event.data.length > 0
    ? withValue(event, requireColumn(event, column), value)
    : event;
}

function withTexts(event: WAEvent, change: (text: string) => string): WAEvent {
  return copyOf(event, {
    data: event.data.map((value) => (typeof value === 'string' ? change(value) : value)),
  });
}

export const replaceString = (event: WAEvent, part: string, replacement: string): WAEvent =>
  withTexts(event, (text) => text.replaceAll(part, () => replacement));
export const replaceStringRegex = (
  event: WAEvent,
  regex: JavaRegex,
  replacement: string,
): WAEvent => withTexts(event, (text) => regex.replace(text, replacement));

/** BEGIN, COMMIT, DDL and the like are not rows, and stay what they are. */
export function asInsert(event: WAEvent): WAEvent {
  if (!/^(UPDATE|DELETE|SELECT|INSERT|)$/i.test(String(meta(event, 'OperationName')))) return event;
  const metadata = new Map(event.metadata).set('OperationName', 'INSERT');
  metadata.delete('PK_UPDATE');
  return copyOf(event, { metadata, before: null });
}

function fieldsOf(event: Dynamic): Image {
  if (event instanceof WAEvent) return event.data;
  if (event instanceof JsonNodeEvent) return fieldsOf(event.data);
  if (event instanceof Map) return [...event.values()];
  return event instanceof JsonNode || Array.isArray(event) ? (elementsOf(event) ?? []) : [event];
}

export function textFromFields(zone: Zone, template: string, event: Dynamic): string {
  const fields = fieldsOf(event);
  return template.replace(/\$([1-9]\d*)/g, (slot, number: string) =>
    Number(number) <= fields.length ? (toText(fields[Number(number) - 1], zone) ?? 'null') : slot,
  );
}

export function anyFieldLike(zone: Zone, event: Dynamic, matches: LikeMatcher): boolean {
  return fieldsOf(event).some((field) => {
    const text = toText(field, zone);
    return text !== null && matches(text);
  });
}

/** A store's entry holds its linked events after its fields, as JSON. */
export function linkedEventsOf(entry: Row, fieldCount: number): Dynamic[] {
  const json = entry[fieldCount];
  return (typeof json === 'string' && toList(new JsonNode(readJson(json)))) || [];
}
