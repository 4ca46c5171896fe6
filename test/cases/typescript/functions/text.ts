function squeeze(text: string): string {
  return text.trim().replace(/ +/g, ' ');
}

export { squeeze as tidy };
export const orElse = (name: string | null): string => name ?? 'nobody';
export const pad = (text: string, width = 3): string => text.padStart(width, '.');
