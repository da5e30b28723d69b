import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { createLog } from '../../src/daemon/log.ts';

function logged(format) {
  const lines = [];
  const log = createLog({ format, level: 'info', secrets: () => ['top"secret'], write: (line) => lines.push(line) });
  log.debug('hidden');
  log.warn(
    { issue_id: 'id', issue_identifier: 'A-1', attempt_id: 'T_12345678', output: 'https://me:pw@host top"secret' },
    '100%s\n\x1b]0;title\x07 top"secret',
  );
  return lines;
}

test('as JSON, a line has the ids and no secret', () => {
  expect(logged('json').map((line) => JSON.parse(line))).toMatchObject([
    {
      level: 'warn',
      issue_id: 'id',
      attempt_id: 'T_12345678',
      output: 'https://me:[secret]@host [secret]',
      msg: '100%s\n\x1b]0;title\x07 [secret]',
    },
  ]);
});

test('as text, it is one line that cannot steer a terminal', () => {
  expect(stripVTControlCharacters(logged('text')[0]).slice(9)).toBe(
    'warn  A-1 100%s \\x1b]0;title\\x07 [secret] output=https://me:[secret]@host [secret] attempt=12345678\n',
  );
});
