import { quoted, raise } from '../values/errors.ts';

export function compilePointer(pointer: string): string[] {
  if (pointer !== '' && !pointer.startsWith('/'))
    raise('InvalidDataException', `The JSON pointer ${quoted(pointer)} must start with /`);
  return pointer
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
}
