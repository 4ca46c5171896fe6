import { declarer } from './signature.ts';

const { call, method } = declarer<typeof import('../numbers.ts')>('functions/numbers');
const arithmetic = declarer<typeof import('../arithmetic.ts')>('functions/arithmetic');
const convert = declarer<typeof import('../../values/convert.ts')>('values/convert');
const objects = declarer<typeof import('../objects.ts')>('functions/objects');

const OF_ONE_DOUBLE = [
  'sqrt',
  'cbrt',
  'exp',
  'expm1',
  'log',
  'log10',
  'log1p',
  'floor',
  'ceil',
  'rint',
  'sin',
  'cos',
  'tan',
  'asin',
  'acos',
  'atan',
  'sinh',
  'cosh',
  'tanh',
  'toRadians',
  'toDegrees',
] as const;
const AS_IN_JAVA = 'As in Java.';
const ABSOLUTE = 'The number without its sign.';
const WHOLE_FROM_TEXT = 'Reads a whole number, in the radix if one is given. Spaces are an error.';

export const NUMBER_FUNCTIONS = [
  call(
    'ROUND_DOUBLE(Object, Integer): Double',
    'roundDouble',
    'Rounds to that many places, a half away from zero.',
  ),
  call('ROUND_FLOAT(Object, Integer): Float', 'roundFloat', 'As ROUND_DOUBLE, to a Float.'),
  // Double comes first, since it can hold whatever number an Object turns out to be.
  call('ABS|Math.abs(Double): Double', 'abs', ABSOLUTE),
  call('ABS|Math.abs(Float): Float', 'abs', ABSOLUTE),
  call('ABS|Math.abs(Integer): Integer', 'absInteger', ABSOLUTE),
  call('ABS|Math.abs(Long): Long', 'absLong', ABSOLUTE),
  call('ABS(Decimal): Decimal', 'absDecimal', ABSOLUTE),
  ...['Double', 'Float', 'Integer', 'Long'].flatMap((type) => {
    const isWhole = type === 'Integer' || type === 'Long';
    return [
      call(
        `CONSTRAIN(${type}, ${type}, ${type}): ${type}`,
        'constrain',
        'The number, kept between the two bounds.',
      ),
      call(`Math.min(${type}, ${type}): ${type}`, isWhole ? 'minWhole' : 'min', 'The lesser.'),
      call(`Math.max(${type}, ${type}): ${type}`, isWhole ? 'maxWhole' : 'max', 'The greater.'),
    ];
  }),
  ...OF_ONE_DOUBLE.map((name) => call(`Math.${name}(Double): Double`, name, AS_IN_JAVA)),
  ...(['pow', 'atan2', 'hypot'] as const).map((name) =>
    call(`Math.${name}(Double, Double): Double`, name, AS_IN_JAVA),
  ),
  call('Math.signum(Double): Double', 'sign', AS_IN_JAVA),
  call('Math.round(Double): Long', 'round', 'The nearest whole number, a half upward.'),
  call('Math.floorDiv(Long, Long): Long', 'floorDiv', 'The quotient, rounded down.'),
  ...['Long', 'Integer'].map((type) =>
    call(
      `Math.floorMod(${type}, ${type}): ${type}`,
      'floorMod',
      'The remainder, with the sign of the divisor.',
    ),
  ),
  call('Math.PI(): Double', 'pi', 'A constant.'),
  call('Math.E(): Double', 'euler', 'A constant.'),
  call('Integer.MAX_VALUE(): Integer', 'integerMax', 'A constant.'),
  call('Integer.MIN_VALUE(): Integer', 'integerMin', 'A constant.'),
  call('Long.MAX_VALUE(): Long', 'longMax', 'A constant.'),
  call('Long.MIN_VALUE(): Long', 'longMin', 'A constant.'),
  call('Double.MAX_VALUE(): Double', 'doubleMax', 'A constant.'),
  call('Double.MIN_VALUE(): Double', 'doubleMin', 'A constant.'),
  call('Double.NaN(): Double', 'notANumber', 'A constant.'),

  ...['String', 'String, Integer'].flatMap((parameters) => [
    call(`Byte.parseByte|Byte.valueOf(${parameters}): Byte`, 'parseByte', WHOLE_FROM_TEXT),
    call(`Short.parseShort|Short.valueOf(${parameters}): Short`, 'parseShort', WHOLE_FROM_TEXT),
    call(
      `Integer.parseInt|Integer.valueOf(${parameters}): Integer`,
      'parseInteger',
      WHOLE_FROM_TEXT,
    ),
    call(`Long.parseLong|Long.valueOf(${parameters}): Long`, 'parseLong', WHOLE_FROM_TEXT),
  ]),
  call('Double.parseDouble|Double.valueOf(String): Double', 'parseDouble', 'Reads a number.'),
  call('Float.parseFloat|Float.valueOf(String): Float', 'parseSingle', 'Reads a number.'),
  call(
    'Boolean.parseBoolean|Boolean.valueOf(String?): Boolean',
    'parseBoolean',
    'Whether the text is `true`, in any letter case.',
  ),
  call('Integer.toHexString(Integer): String', 'integerHex', AS_IN_JAVA),
  call('Integer.toBinaryString(Integer): String', 'integerBinary', AS_IN_JAVA),
  call('Long.toHexString(Long): String', 'longHex', AS_IN_JAVA),
  ...['Integer', 'Long', 'Double'].map((type) =>
    objects.call(`${type}.compare(Zone, Object, Object): Integer`, 'compare', '-1, 0 or 1.'),
  ),
  call('Double.isNaN(Double): Boolean', 'isNotANumber', AS_IN_JAVA),
  call('Double.isInfinite(Double): Boolean', 'isInfinite', AS_IN_JAVA),
  method('isNaN(Double): Boolean', 'isNotANumber', AS_IN_JAVA),
  method('isInfinite(Double): Boolean', 'isInfinite', AS_IN_JAVA),

  method(
    'intValue(Double): Integer',
    'doubleToInteger',
    'Without its fraction, and kept within the range.',
  ),
  method('intValue(Long): Integer', 'longToInteger', 'The low 32 bits.'),
  method(
    'longValue(Double): Long',
    'doubleToLong',
    'Without its fraction, and kept within the range.',
  ),
  convert.method('longValue(Long): Long', 'toLong', 'As TO_LONG.'),
  objects.method('doubleValue(Double): Double', 'same', 'As TO_DOUBLE.'),
  convert.method('floatValue(Double): Float', 'toFloat', 'As TO_FLOAT.'),
  convert.method('shortValue(Long): Short', 'toShort', 'As TO_SHORT.'),
  convert.method('byteValue(Long): Byte', 'toByte', 'As TO_BYTE.'),
  ...['Decimal', 'Object'].flatMap((type) => [
    convert.method(`intValue(${type}): Integer`, 'toInteger', 'As TO_INT.'),
    convert.method(`longValue(${type}): Long`, 'toLong', 'As TO_LONG.'),
  ]),

  ...(['add', 'subtract', 'multiply', 'divide', 'remainder'] as const).map((name) =>
    arithmetic.method(`${name}(Decimal, Decimal): Decimal`, `${name}Decimal`, 'As the operator.'),
  ),
  method('abs(Decimal): Decimal', 'absDecimal', ABSOLUTE),
  method('negate(Decimal): Decimal', 'negate', 'With the other sign.'),
  method('signum(Decimal): Integer', 'signOf', '-1, 0 or 1.'),
  method('scale(Decimal): Integer', 'scaleOf', 'The number of digits after the point.'),
  method(
    'setScale(Decimal, Integer): Decimal',
    'setScale',
    'With that many digits after the point, rounding a half away from zero.',
  ),
  method(
    'stripTrailingZeros(Decimal): Decimal',
    'stripZeros',
    'Without zeros at the end of its fraction.',
  ),
  method('toPlainString(Decimal): String', 'plainText', 'Its digits, with no exponent.'),
].flat();
