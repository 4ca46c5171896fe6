// Spreadsheets end a table with a row of sums. It could also be data, so it is read, with a warning.

const LOOKED_AT_CHARACTERS_MAX = 4096;
/** The whole of the first cell that is not empty. */
const TOTAL_LABEL =
  /^[\s",;|]*((?:grand )?totals?|total general|totale|totaal|sum|summe|gesamt|итого|合计|合計)[ :"]*[,;|\t]/i;

/** The last line that ends by `end` and is not blank, or undefined if there is none. */
export function lastLine(text: string, end: number): string | undefined {
  const lines = text.slice(Math.max(0, end - LOOKED_AT_CHARACTERS_MAX), end);
  let last = lines.length;
  while (last > 0 && /[\s,;|]/.test(lines[last - 1] as string)) last--;
  if (last === 0) return undefined;
  return lines.slice(
    Math.max(lines.lastIndexOf('\n', last - 1), lines.lastIndexOf('\r', last - 1)) + 1,
  );
}

export function totalLabelOf(line: string): string | null {
  return TOTAL_LABEL.exec(line)?.[1] ?? null;
}

export function totalWarning(fileName: unknown, label: string): string {
  return `${fileName}: The last row is labelled "${label}", and is read like any other. If it sums up the others, remove it, or leave it out with WHERE or commentcharacter: '${label}'`;
}
