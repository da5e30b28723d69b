import { execFileSync } from 'node:child_process';
import { cpSync, globSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
execFileSync('tsc', { stdio: 'inherit' });
execFileSync('tsc', ['--project', 'tsconfig.client.json'], { stdio: 'inherit' });
for (const script of globSync('src/**/*.sh')) cpSync(script, `dist/${script}`);

await build({
  entryPoints: globSync('src/dashboard/{app.tsx,app.css,inspect.ts,*.html,*.svg}'),
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/dashboard',
  bundle: true,
  splitting: true,
  format: 'esm',
  minify: true,
  logLevel: 'warning',
});
