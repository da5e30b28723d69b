const amount = (value, unit) =>
  value === undefined
    ? ''
    : `${Number(value.toPrecision(3)).toLocaleString('en')}${unit === '%' ? '' : ' '}${unit}`.trim();

function judge({ of, unit, limit, why }, full, peer) {
  const most = limit?.(full, peer);
  if (most === undefined) return { target: why ? `${why}, which was not run` : '', isMiss: false };
  const isMiss = !(full[of] <= most);
  return { target: `${amount(most, unit)}${why ? ` (${why})` : ''}: ${isMiss ? '**missed**' : 'met'}`, isMiss };
}

export const HEADER = '| Work | A tenth | Continuo | Peer | Target |\n|---|--:|--:|--:|---|';

/** One scenario's rows of a Markdown table, and how many of its targets were missed. */
export function rowsOf({ title, rows }, { tenth, full, peer }) {
  const verdicts = rows.map((row) => judge(row, full, peer));
  const lines = rows.map(({ name, of, unit }, index) => {
    const cells = [tenth, full, peer].map((figures) => amount(figures?.[of], unit));
    return `| ${[name, ...cells, verdicts[index].target].join(' | ')} |`;
  });
  return { text: [`| **${title}** | | | | |`, ...lines].join('\n'), misses: verdicts.filter((it) => it.isMiss).length };
}
