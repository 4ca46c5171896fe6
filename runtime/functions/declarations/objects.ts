import type { ListType } from '../../values/types.ts';
import { declarer } from './signature.ts';

const convert = declarer<typeof import('../../values/convert.ts')>('values/convert');
const core = declarer<typeof import('../core.ts')>('functions/core');
const { call, method, member } = declarer<typeof import('../objects.ts')>('functions/objects');

export const OBJECT_FUNCTIONS = [
  call(
    'TO_STRING(Zone, Object): String',
    'textOf',
    'Converts to text. A time is written as `yyyy/MM/dd HH:mm:ss.SSS`, and JSON text loses its quotes.',
  ),
  convert.call('TO_BYTE(Object): Byte', 'toByte', 'Converts to a Byte.'),
  convert.call('TO_SHORT(Object): Short', 'toShort', 'Converts to a Short.'),
  convert.call(
    'TO_INT|TO_INTEGER(Object): Integer',
    'toInteger',
    'Converts to an Integer. A number loses its fraction; text must have none.',
  ),
  convert.call(
    'TO_LONG(Object): Long',
    'toLong',
    'Converts to a Long. A time gives its milliseconds from 1970.',
  ),
  convert.call('TO_FLOAT(Object): Float', 'toFloat', 'Converts to a Float.'),
  convert.call('TO_DOUBLE(Object): Double', 'toDouble', 'Converts to a Double.'),
  convert.call(
    'TO_DECIMAL|TO_BIGDECIMAL|BigDecimal.valueOf(Object): Decimal',
    'toDecimal',
    'Converts to a BigDecimal, with every digit.',
  ),
  convert.call(
    'TO_BOOLEAN(Object): Boolean',
    'toBoolean',
    'Reads true, t, yes, y or 1, and false, f, no, n or 0.',
  ),
  method(
    'equals(Object, Object?): Boolean',
    'equals',
    'Whether the two are the same value. Text never equals a number.',
  ),
  call(
    'Objects.equals(Object?, Object?): Boolean',
    'equals',
    'As `equals`, and true of two nulls.',
  ),
  method(
    'compareTo(Zone, Object, Object): Integer',
    'compare',
    'Below, at or above 0, as the value is less than, equal to or greater than the other.',
  ),
  call('Objects.isNull(Object?): Boolean', 'isNull', 'As IS NULL and IS NOT NULL.'),
  call('Objects.nonNull(Object?): Boolean', 'isNotNull', 'As IS NULL and IS NOT NULL.'),
  call('Boolean.TRUE(): Boolean', 'yes', 'A constant.'),
  call('Boolean.FALSE(): Boolean', 'no', 'A constant.'),
  method('booleanValue(Boolean): Boolean', 'same', 'The value itself.'),

  call('ARLEN(List): Integer', 'listLength', 'The number of elements.'),
  ...['List', 'Bytes'].map((type) =>
    member(`length(${type}): Integer`, 'listLength', 'The number of elements.'),
  ),
  method('size(List): Integer', 'listLength', 'The number of elements.'),
  method('isEmpty(List): Boolean', 'isListEmpty', 'Whether it has no elements.'),
  core.method('get(List, Integer): Object', 'elementAt', 'An element, counting from 0.', {
    returns: ([list]) => (list as ListType).element,
  }),
  method(
    'contains(Object[], Object?): Boolean',
    'listContains',
    'Whether an element equals the value.',
  ),
  method(
    'indexOf(Object[], Object?): Integer',
    'listIndexOf',
    'The place of the first element that equals the value, or -1.',
  ),

  method('get(Map, String): Object', 'mapGet', "The key's value, or null."),
  method(
    'getOrDefault(Map, String, Object?): Object',
    'mapGetOrDefault',
    "The key's value, or the default if the key is not there.",
  ),
  method('containsKey(Map, String): Boolean', 'containsKey', 'Whether the key is there.'),
  method('containsValue(Map, Object?): Boolean', 'containsValue', 'Whether any key has the value.'),
  method('keySet(Map): String[]', 'keysOf', 'The keys, as a list.'),
  method('values(Map): Object[]', 'valuesOf', 'The values, as a list.'),
  ...['Map', 'Object'].flatMap((type) => [
    method(`size(${type}): Integer`, 'sizeOf', 'The number of entries or elements.'),
    method(`isEmpty(${type}): Boolean`, 'isEmpty', 'Whether it holds nothing.'),
  ]),
  method(
    'get(Object, Object): Object',
    'getMember',
    'An element of a list, or a member of a map or of JSON.',
  ),
  method(
    'has(Object, String): Boolean',
    'hasMember',
    'Whether a map or a JSON object has the member.',
  ),
  method(
    'contains(Object, Object): Boolean',
    'contains',
    'Whether a list has the element, or text has the part.',
  ),
].flat();
