const longestRun = (text: string, least: number): number =>
  (text.match(/`+/g) ?? []).reduce((length, run) => Math.max(length, run.length), least);

/** A block of code that nothing in the text can end. */
export function fenced(text: string): string {
  const fence = '`'.repeat(longestRun(text, 2) + 1);
  return `${fence}\n${text}\n${fence}`;
}

/** The same within a line, or a table's cell. */
export function codeSpan(text: string): string {
  const plain = text.replaceAll(/\s+/g, ' ').replaceAll('|', '\\|').replaceAll('<!--', '<\u200b!--');
  const ticks = '`'.repeat(longestRun(plain, 0) + 1);
  return ticks.length > 1 ? `${ticks} ${plain} ${ticks}` : `${ticks}${plain}${ticks}`;
}
