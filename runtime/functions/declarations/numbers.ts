import { declarer } from './signature.ts';

const { call, method } = declarer<typeof import('../numbers.ts')>('functions/numbers');
const arithmetic = declarer<typeof import('../arithmetic.ts')>('functions/arithmetic');
const decimals = declarer<typeof import('../decimals.ts')>('functions/decimals');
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
const ROUNDING_MODES = [
  ['UP', 'up'],
  ['DOWN', 'down'],
  ['CEILING', 'ceiling'],
  ['FLOOR', 'floor'],
  ['HALF_UP', 'halfUp'],
  ['HALF_DOWN', 'halfDown'],
  ['HALF_EVEN', 'halfEven'],
  ['UNNECESSARY', 'unnecessary'],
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
  decimals.call('ABS|Math.abs(Decimal): Decimal', 'abs', ABSOLUTE),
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
  decimals.call(
    'CONSTRAIN(Decimal, Decimal, Decimal): Decimal',
    'clamp',
    'The number, kept between the two bounds.',
  ),
  decimals.call('Math.min(Decimal, Decimal): Decimal', 'min', 'The lesser.'),
  decimals.call('Math.max(Decimal, Decimal): Decimal', 'max', 'The greater.'),
  decimals.method('min(Decimal, Decimal): Decimal', 'min', 'The lesser.'),
  decimals.method('max(Decimal, Decimal): Decimal', 'max', 'The greater.'),
  ...OF_ONE_DOUBLE.map((name) => call(`Math.${name}(Double): Double`, name, AS_IN_JAVA)),
  ...(['pow', 'atan2', 'hypot'] as const).map((name) =>
    call(`Math.${name}(Double, Double): Double`, name, AS_IN_JAVA),
  ),
  call('Math.signum(Double): Double', 'sign', AS_IN_JAVA),
  call('Math.round(Double): Long', 'round', 'The nearest whole number, a half upward.'),
  convert.call('Math.toIntExact(Long): Integer', 'toInteger', 'As TO_INT.'),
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
  call('Double.POSITIVE_INFINITY(): Double', 'positiveInfinity', 'A constant.'),
  call('Double.NEGATIVE_INFINITY(): Double', 'negativeInfinity', 'A constant.'),
  decimals.call('BigDecimal.ZERO(): Decimal', 'zero', 'A constant.'),
  decimals.call('BigDecimal.ONE(): Decimal', 'one', 'A constant.'),
  decimals.call('BigDecimal.TEN(): Decimal', 'ten', 'A constant.'),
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
  decimals.method(
    'divide(Decimal, Decimal, Rounding): Decimal',
    'divideRounded',
    'The quotient at the scale of the first, or at the one given, by a rounding mode.',
  ),
  decimals.method(
    'divide(Decimal, Decimal, Integer, Rounding): Decimal',
    'divideToScale',
    'The quotient at the scale of the first, or at the one given, by a rounding mode.',
  ),
  decimals.method('pow(Decimal, Integer): Decimal', 'pow', AS_IN_JAVA),
  decimals.method('movePointLeft(Decimal, Integer): Decimal', 'movePointLeft', AS_IN_JAVA),
  decimals.method('movePointRight(Decimal, Integer): Decimal', 'movePointRight', AS_IN_JAVA),
  decimals.method('abs(Decimal): Decimal', 'abs', ABSOLUTE),
  decimals.method('negate(Decimal): Decimal', 'negate', 'With the other sign.'),
  decimals.method('signum(Decimal): Integer', 'signOf', '-1, 0 or 1.'),
  decimals.method('scale(Decimal): Integer', 'scaleOf', 'The number of digits after the point.'),
  decimals.method('precision(Decimal): Integer', 'precisionOf', 'The number of its digits.'),
  ...['', ', Rounding'].map((mode) =>
    decimals.method(
      `setScale(Decimal, Integer${mode}): Decimal`,
      'setScale',
      'With that many digits after the point. Without a rounding mode, a half goes away from zero.',
    ),
  ),
  ...ROUNDING_MODES.map(([name, implementation]) =>
    decimals.call(
      `RoundingMode.${name}|BigDecimal.ROUND_${name}(): String`,
      implementation,
      'A rounding mode.',
    ),
  ),
  decimals.method(
    'stripTrailingZeros(Decimal): Decimal',
    'stripZeros',
    'Without zeros at the end of its fraction.',
  ),
  decimals.method('toPlainString(Decimal): String', 'plainText', 'Its digits, with no exponent.'),
].flat();
