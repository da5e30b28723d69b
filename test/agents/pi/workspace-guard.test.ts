import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { escapeInCall } from '../../../src/agents/pi/extensions/workspace-guard.ts';
import { scratch } from '../../support/system.ts';

function guard(tool, input) {
  const root = scratch({ 'work/src/a.js': '', 'work-other/secret': '' });
  symlinkSync(join(root, 'not-yet'), join(root, 'work/dangling'));
  return escapeInCall(tool, input, join(root, 'work'));
}

test.each([
  'cd src && cat ../README.md',
  '(cd src; ls ..) && ls .',
  "sed '/^#/d' src/a.js > out 2>/dev/null",
  'curl -s http://localhost:3000/api/users | grep "/api/v1"',
  '/usr/bin/env node src/a.js 2>&1',
  'git log main..HEAD && git commit -m "move ../x to /tmp"',
  "cat > src/b.js <<'EOF'\nimport '../../../x';\nEOF",
])('lets this run: %s', (command) => {
  expect(guard('bash', { command })).toBeNull();
});

test.each([
  'cat ../work-other/secret',
  'echo x>../out',
  'cd src && rm -rf ../../work-other',
  '(cd src); ls ..',
  'cat ~/.ssh/id_rsa',
  'cp a "$HOME/x"',
  'tar --directory=/etc -c .',
  'echo x > /usr/local/bin/y',
  'echo x > dangling',
  'rm -rf /*',
  'cd; rm -rf x',
  'cp x /usr/local/bin/x',
])('blocks this: %s', (command) => {
  expect(guard('bash', { command })).not.toBeNull();
});

test.each([
  ['write', 'src/new/file.js', false],
  ['write', '../work-other/x', true],
  ['edit', '@/etc/hosts', true],
  ['write', 'dangling', true],
  ['read', '~/.pi/agent/auth.json', true],
  ['read', '/usr/share/dict/words', false],
  ['write', '/usr/share/dict/words', true],
])('%s of %s is blocked: %s', (tool, path, blocked) => {
  expect(guard(tool, { path }) !== null).toBe(blocked);
});
