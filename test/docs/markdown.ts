/** Text as prose: outside code spans, what Markdown would take for markup is escaped. */
export function prose(text: string) {
  return text.replace(/`[^`]*`|[*<\\]|(?<!\w)_|\](?=\()/g, (found) =>
    found.length > 1 ? found : `\\${found}`,
  );
}

export function code(text: string) {
  return `\`${text}\``;
}

export function table(header: readonly string[], rows: readonly (readonly string[])[]) {
  return [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');
}

/** The anchor that GitHub gives a heading. */
export function anchorOf(heading: string) {
  return heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
}

export function linkTo(heading: string) {
  return `[${heading}](#${anchorOf(heading)})`;
}

/** A generated page, from its blocks. Empty ones are left out. */
export function page(blocks: readonly string[]) {
  const notice =
    '<!-- Generated from the declarations under runtime/. To update: npx vitest run test/docs -u -->';
  return `${[notice, ...blocks].filter(Boolean).join('\n\n')}\n`;
}
