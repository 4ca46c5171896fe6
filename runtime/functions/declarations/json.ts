import { declarer } from './signature.ts';

const { call, method } = declarer<typeof import('../json.ts')>('functions/json');

const TESTS = [
  'isNull',
  'isMissingNode',
  'isObject',
  'isArray',
  'isContainerNode',
  'isValueNode',
  'isTextual',
  'isBoolean',
  'isNumber',
  'isIntegralNumber',
  'isFloatingPointNumber',
  'isInt',
  'isLong',
] as const;
const KEYS = ['String', 'Object'];
const GETTERS = ['String', 'Integer', 'Long', 'Double', 'Boolean'] as const;
const COERCIONS = [
  ['asInt', 'Integer'],
  ['asLong', 'Long'],
  ['asDouble', 'Double'],
  ['asBoolean', 'Boolean'],
] as const;
const NUMBERS = [
  ['intValue', 'Integer'],
  ['longValue', 'Long'],
  ['floatValue', 'Float'],
  ['doubleValue', 'Double'],
  ['decimalValue', 'Decimal'],
] as const;

export const JSON_FUNCTIONS = [
  call('makeJSON(String): JsonNode', 'parseJson', 'Parses JSON.'),
  call(
    'JSONFrom|TO_JSON_NODE(Object): JsonNode',
    'jsonFrom',
    'Parses text, and turns any other value into JSON.',
  ),
  call('JSONNew(): JsonNode', 'newObject', 'An empty object.'),
  ...KEYS.flatMap((key) => [
    call(`JSONGet(JsonNode, ${key}): JsonNode`, 'get', 'A member or element, or null.'),
    ...GETTERS.map((type) =>
      call(
        `JSONGet${type}(JsonNode, ${key}): ${type}`,
        `get${type}`,
        'A member or element, converted, or null.',
      ),
    ),
  ]),
  call('JSONSet(JsonNode, String, Object?): JsonNode', 'withMember', 'A copy with the member set.'),
  call(
    'JSONRemove(JsonNode, Object, ...Object): JsonNode',
    'withoutMembers',
    'A copy without the members named, one by one or in a list.',
  ),
  call(
    'JSONArrayAdd(JsonNode, Object?): JsonNode',
    'withElement',
    'A copy with the value at its end.',
  ),
  call(
    'JSONArrayInsert(JsonNode, Integer, Object?): JsonNode',
    'withElementAt',
    'A copy with the value put in at that place.',
  ),
  ...['', ', Boolean'].map((flag) =>
    call(
      `AVROToJSON(JsonNode${flag}): JsonNode`,
      'avroToJson',
      'An Avro record as JSON; with true, without its null fields.',
    ),
  ),

  ...KEYS.flatMap((key) => [
    method(`get(JsonNode, ${key}): JsonNode`, 'get', 'A member or element, or null.'),
    method(
      `path(JsonNode, ${key}): JsonNode`,
      'path',
      'A member or element, or a missing node, whose methods can still be called.',
    ),
    method(`has(JsonNode, ${key}): Boolean`, 'has', 'Whether the member or element is there.'),
    method(
      `hasNonNull(JsonNode, ${key}): Boolean`,
      'hasNonNull',
      'Whether it is there and is not null.',
    ),
  ]),
  method(
    'at(JsonNode, Pointer): JsonNode',
    'at',
    'As path, by a JSON pointer such as `/items/0/id`.',
  ),
  method(
    'findValue(JsonNode, String): JsonNode',
    'findValue',
    'The first member of that name at any depth, or null.',
  ),
  method(
    'findPath(JsonNode, String): JsonNode',
    'findPath',
    'As findValue, with a missing node for null.',
  ),
  method(
    'findValues(JsonNode, String): JsonNode[]',
    'findValues',
    'The members of that name at any depth.',
  ),
  method(
    'findValuesAsText(JsonNode, String): String[]',
    'findTexts',
    'As findValues, each as text.',
  ),
  method('fieldNames(JsonNode): String[]', 'fieldNames', "The names of an object's members."),
  method(
    'elements|iterator(JsonNode): JsonNode[]',
    'elements',
    'Its elements, or the values of its members.',
  ),
  method('size(JsonNode): Integer', 'jsonSize', 'The number of members or elements.'),
  method('isEmpty(JsonNode): Boolean', 'isEmpty', 'Whether its size is 0.'),
  method(
    'toString(JsonNode): String',
    'jsonText',
    'As JSON, so text keeps its quotes, unless it is from Avro.',
  ),
  method('textValue(JsonNode): String', 'textValue', 'The text, or null if it is not text.'),
  method('booleanValue(JsonNode): Boolean', 'booleanValue', 'Whether it is `true`.'),
  ...NUMBERS.map(([name, type]) =>
    method(`${name}(JsonNode): ${type}`, name, 'The number, or 0 if it is not a number.'),
  ),
  method(
    'asText(JsonNode): String',
    'asText',
    'A scalar as text; an object, array or missing node gives empty text.',
  ),
  method(
    'asText(JsonNode, String?): String',
    'asText',
    'The same, with a default for null or a missing node.',
  ),
  ...COERCIONS.flatMap(([name, type]) => [
    method(
      `${name}(JsonNode): ${type}`,
      name,
      'Converts numbers, text and booleans, and gives 0 or false for what it cannot.',
    ),
    method(`${name}(JsonNode, ${type}): ${type}`, name, 'The same, with that default.'),
  ]),
  ...TESTS.map((name) =>
    method(`${name}(JsonNode): Boolean`, name, 'Whether it is that kind of node.'),
  ),
  method(
    'isDouble(JsonNode): Boolean',
    'isFloatingPointNumber',
    'Whether it is that kind of node.',
  ),
  method('put|set(JsonNode, String, Object?): JsonNode', 'withMember', 'As JSONSet.'),
].flat();
