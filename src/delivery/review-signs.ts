// The signs by which text is taken to state a finding, or to reject a change. They err towards asking the reviewer
// again. Every pattern runs on `plain` text, whose spaces are single, and repeats nothing without a bound.

/** Without emphasis, invisible characters and other spellings of the same letters. */
export const plain = (text: string): string =>
  text
    .normalize('NFKC')
    .replaceAll(/[\p{Cf}*\\`]/gu, '')
    .replaceAll('’', "'")
    .replaceAll(/[\s_]+/g, ' ')
    .trim();

const anyOf = (flags: string, ...patterns: string[]): RegExp => new RegExp(patterns.join('|'), flags);

const CODE = String.raw`\b(?:P[ -]?|sev ?|priority )\d(?=s?\b)`;
const GRADE = 'critical|blocker|blocking|severe|serious|fatal|high|major';
const FAULT = String.raw`(?:bug|issue|problem|flaw|defect|finding|error|regression|hole|concern|risk|vulnerabilit)\w{0,3}`;
const HARM = String.raw`vulnerab\w{2,7}|injection|exploitable|data loss|data corruption|security (?:hole|flaw|bug)s?|remote code execution|auth\w{0,10} bypass|xss|rce`;
const SHIP = `(?:be )?(?:ship(?:ped)?|merged?|land(?:ed)?|released?|deploy(?:ed)?|approved?|go (?:in|out|live)|(?:reach|go to) production)`;
/** "Do not merge the two arrays" is advice on code. */
const THE_CHANGE = String.raw`(?! (?:the|these|those|a|an|any|its|their|both|two|them)\b(?! (?:pr|pull|change|branch|patch|commit|code|fix)))`;

const TERM = `${CODE}|(?:${GRADE})s?|show-?stoppers?|${HARM}|${FAULT}`;
const FILLER =
  'an?|any|or|and|nor|of|at|is|are|other|new|real|obvious|further|remaining|see|find|found|anything|security|sql|merge|release|severity|priority';
const TERMS = String.raw`(?:(?:[ /-](?:${FILLER})){0,4}(?:[ /-]| / )(?:${TERM})\b){1,6}`;
/** "No bugs, blockers or risks" denies all three. "No findings, critical bug" does not. */
const LIST = `${TERMS}(?:(?:,${TERMS}){0,4},? (?:or|nor)${TERMS})?`;

/** "No P0 or P1 findings", "non-blocking", "Blockers: none", "fixes the injection" and the like. */
const HARMLESS = anyOf(
  'gi',
  String.raw`(?:\b(?:no|not|non|none|nothing|neither|without|zero|(?:checked|looked) for)|n't|(?<![\w.:#-])0)${LIST}(?! (?:protection|check|guard))`,
  String.raw`(?<!nothing )\b(?:fixes|closes|prevents|resolves|(?:the|this) fix (?:for|of)) (?:the |an? )?(?:(?:${GRADE}) )?(?:sql )?(?:${HARM}|${FAULT})(?: ${FAULT})?\b`,
  `(?:${TERM})(?: ${FAULT})?[ :=|()-]{1,4}(?:none(?: found)?|0|n/a)(?= ?(?:$|[.,;|)#·]|-? ?(?:${TERM})))`,
  String.raw`\b(?:critical (?:path|section)|blocking (?:call|i/?o|read|write|the event loop)|dependency injection)s?\b`,
);

const VERDICT = anyOf(
  'i',
  String.raw`(?:\b(?:must|should|do|can|may|would|will) ?(?:not|never)|\b(?:mustn|shouldn|don|can|won|wouldn)'t) ${SHIP}\b${THE_CHANGE}`,
  String.raw`\b(?:not (?:yet )?(?:ready|safe|fit|ok|okay|good)|unsafe|unfit) (?:to|for) (?:${SHIP}|production|merging)\b`,
  String.raw`\bbe (?:fixed|addressed|resolved) (?:first|before (?:this|it|merg|ship|land|we))`,
  String.raw`(?<!nothing |no )\b(?:must[ -]fix|must be fixed|(?:blocks?|hold) (?:the |this )?(?:merge|release|pr))\b`,
  String.raw`(?<!no |not )\b(?:request(?:ing|ed)? changes|changes (?:are )?(?:requested|required)|needs (?:rework|work|changes))\b`,
  String.raw`\b(?:not (?:approved|approving|mergeable|shippable)|nack|no-go|blockers?|show-?stoppers?)\b`,
  String.raw`\b(?:verdict|decision|recommendation|status|result)\W{1,4}(?:reject|block|fail|not ready)`,
  String.raw`\b(?:${GRADE})[ -](?:severity|priority|(?:security )?${FAULT})\b`,
  String.raw`\b(?:could not|couldn't|cannot|unable to|did not|didn't) (?:review|(?:see|read|get|open) the (?:diff|change))`,
);

const ALARM = new RegExp(
  String.raw`\b(?:critical|blocking|severe|fatal|${HARM}|needs? (?:to be fixed|fixing)|not ready|(?:would|will) break|tests (?:fail|are failing)(?! without| on the base| before))\b|(?<=^|· )[^\w·]{0,8}(?:reject(?:ed)?|blocked)(?! \w)`,
  'i',
);

/** How a finding is labelled, in a list, a table, JSON or a heading. */
const GRADE_LABEL = anyOf(
  'iu',
  String.raw`\bseverity\W{1,6}(?:is )?(?:${GRADE}|medium|moderate)\b`,
  String.raw`(?:\| ?|\[|(?<!\w)\()(?:${GRADE}|medium) ?[|\])]`,
  String.raw`\b(?:critical|blocker):`,
  String.raw`^[^\p{L}]{0,12}(?:${GRADE}|medium)(?: ?[:)]| [-–—] )`,
);
const CODE_LABEL = anyOf(
  'iu',
  String.raw`\b(?:severity|priority)\W{1,6}${CODE}`,
  String.raw`\| ?${CODE} ?\|`,
  String.raw`(?<![\w\])])[(\[]${CODE}[)\]]`,
  String.raw`^[^\p{L}]{0,12}${CODE}(?::| [-–—] )`,
);
const LIST_OR_HEADING = /^(?:[#|>+-]|\d{1,3}[.)] |<(?:h\d|li|td|summary)>)/;
const ID_LABEL = /^[^\p{L}]{0,12}(?:id\W{1,4})?(?:F-?|Finding #?)(\d{1,3})\b(?= ?(?:$|[^\w ]|P\d))/iu;
const FIELD_LABEL = /\b(?:why it matters|suggested fix)["']? ?[:=>]/i;
const EXCEPTION = /\b(?:except|but|however|apart from|aside from|other than|besides|yet|so far)\b/i;

export const withoutHarmless = (text: string): string => text.replaceAll(HARMLESS, '…');

export const codesIn = (text: string, flags: 'g' | 'gi'): string[] => [
  ...new Set(text.match(new RegExp(CODE, flags))?.map((code) => `P${code.at(-1)}`)),
];

/** Where the text says that the change is not fit to merge, or -1. */
export const verdictAt = (text: string): number => text.search(VERDICT);

/** Where it names a grave fault, or -1. Within a finding such words are the subject, and no sign. */
export const alarmAt = (text: string): number => text.search(ALARM);

export const isGraveGloss = (text: string): boolean => new RegExp(String.raw`\b(?:${GRADE})\b`, 'i').test(text);

export const hasGradeLabel = (line: string): boolean => GRADE_LABEL.test(line);

export const hasCodeLabel = (line: string): boolean => CODE_LABEL.test(line);

export const hasFieldLabel = (line: string): boolean => FIELD_LABEL.test(line);

/** A heading or a label over a list of what is wrong. */
export const isListOfFaults = (line: string): boolean =>
  /^[# ]{0,8}(?:other |more |additional |further )?(?:findings|issues|problems|bugs|defects)(?: found)?:?$/i.test(line);

export const isItem = (line: string): boolean => LIST_OR_HEADING.test(line);

/** The number of the finding that the line begins with, as in "F2: …". */
export const numberLabelOf = (line: string): number | null => Number(ID_LABEL.exec(line)?.[1] ?? 0) || null;

export const saysNoFindings = (line: string): boolean => /^[ #>-]{0,12}no findings\b/i.test(line);

export const makesException = (line: string): boolean =>
  EXCEPTION.test(line.split(/[.!–—] (?!except|but|however)/i)[0] ?? '');
