import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { Hono } from 'hono';
import { unlessMissing } from '../hosts/local-files.ts';
import { Rejection } from './rejection.ts';

/** `npm run build` bundles src/dashboard into this folder, beside the command's. */
const BUNDLE = new URL('../dashboard/', import.meta.url);

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};

const OWN_RESOURCES = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

async function serve(name: string, policy = OWN_RESOURCES): Promise<Response> {
  const type = TYPES[extname(name)];
  const bytes = type ? await unlessMissing(readFile(new URL(name, BUNDLE)), null) : null;
  if (!bytes) throw new Rejection(404, 'not_found', `The dashboard has no file ${name}.`);
  return new Response(bytes, {
    headers: { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': policy },
  });
}

export const pages: Hono = new Hono()
  .get('/', () => serve('index.html'))
  .get('/inspect', () => serve('inspect.html', `${OWN_RESOURCES}; frame-src https://stately.ai`))
  .get('/assets/:name{[\\w-]+\\.\\w+}', (c) => serve(c.req.param('name')));
