import type { Account } from '../../machines/domain/verdict.ts';

// How an agent that has no tools says that it is blocked, or that nothing was needed.

const READ_CHARS = 2000;

const SUBJECT = /(?:^|[.!:]\s+|\n)[\s*_>#-]*(?:(?:sorry|unfortunately|so|but),?\s+)?/.source;
const CANNOT = /I(?: cannot| can['’]t| could not| couldn['’]t|(?: am|['’]m| was) (?:unable|not able) to)/.source;
/** "I could not finish the last test run" is about a part of the work, and is left to the verdict. */
const THE_WORK =
  /(?:\s*(?:[.!:;,—(-]|$)|\s+(?:this|it|because|without|until|since|as|with th|the (?:task|issue|work|job))\b)/.source;

/** "I cannot do this with a regex" is about a way of doing it. */
const AT_ALL = /(?:\s*(?:[.!:;]|$)|\s+(?:because|without|until)\b)/.source;
const NOTHING = /[\s*_]*(?:none|no|nothing|n\/a|0|false)\W*$/.source;

const BLOCKED = new RegExp(
  `^[\\s*_>#-]*(?:status: )?blocked\\b[*_]*\\s*(?:[:.](?!${NOTHING})|$)|${SUBJECT}(?:${CANNOT} (?:(?:finish|complete|proceed|continue|go on)${THE_WORK}|do (?:this|it)${AT_ALL})|I(?: am|['’]m) blocked\\b)`,
  'im',
);

const NOTHING_NEEDED =
  /\bnothing (?:to change|needs? (?:to be )?chang|(?:is|was) needed)|\bno (?:code )?changes? (?:is |are |was |were )?(?:needed|required|necessary)/i;

export function endingIn(words: string): Account['ending'] {
  const end = words.slice(-READ_CHARS);
  if (BLOCKED.test(end)) return 'blocked';
  return NOTHING_NEEDED.test(end) ? 'nothing_to_change' : null;
}
