import { execFileSync } from 'node:child_process';
import { cpSync, globSync, rmSync } from 'node:fs';

rmSync('dist', { recursive: true, force: true });
execFileSync('tsc', { stdio: 'inherit' });
for (const script of globSync('src/**/*.sh')) cpSync(script, `dist/${script}`);
execFileSync('tsc', ['--project', 'tsconfig.client.json'], { stdio: 'inherit' });
