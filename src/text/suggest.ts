import { closest, distance } from 'fastest-levenshtein';

/** " Did you mean …?" if one of the candidates is near enough to be a likely slip, and "" otherwise. */
export function didYouMean(word: string, candidates: readonly string[]): string {
  if (candidates.length === 0 || word.length > 200) return '';
  const typed = word.toLowerCase();
  const nearest = closest(typed, candidates);
  const isNear = distance(typed, nearest) <= Math.max(2, Math.floor(typed.length / 3));
  const match = isNear ? nearest : candidates.find((candidate) => typed.length > 3 && candidate.includes(typed));
  return match ? ` Did you mean ${match}?` : '';
}
