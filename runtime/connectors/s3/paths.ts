/** A folder's name as a key prefix: empty, or ending in `/`. */
export function folderPrefix(folder = ''): string {
  return folder
    .split('/')
    .filter(Boolean)
    .map((part) => `${part}/`)
    .join('');
}
