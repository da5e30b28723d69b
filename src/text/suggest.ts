import { closest, distance } from 'fastest-levenshtein';

/** " Did you mean …?" if one of the candidates is near enough to be a likely slip, and "" otherwise. */
export function didYouMean(word: string, candidates: readonly string[]): string {
  if (candidates.length === 0 || word.length > 200) return '';
  const typed = word.toLowerCase();
  const known = candidates.map((candidate) => candidate.toLowerCase());
  const nearest = closest(typed, known);
  const isNear = distance(typed, nearest) <= Math.max(2, Math.floor(typed.length / 3));
  const match =
    candidates[known.findIndex((name) => (isNear ? name === nearest : typed.length > 3 && name.includes(typed)))];
  return match ? ` Did you mean ${match}?` : '';
}

/** For a short list: the likely slip, or else " The `what` are …". */
export const nearestOrAll = (word: string, candidates: readonly string[], what: string): string =>
  didYouMean(word, candidates) || ` The ${what} are ${candidates.join(', ')}.`;

/** `a, b or c`. */
export const listed = (words: readonly string[], conjunction: 'and' | 'or'): string =>
  [words.slice(0, -1).join(', '), ...words.slice(-1)].filter(Boolean).join(` ${conjunction} `);
