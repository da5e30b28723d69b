import * as z from 'zod';
import { name, secret } from '../settings/fields.ts';

const hostName = name.regex(
  /^[\w.-]+$|^[\da-f:.]*::?[\da-f.]*:[\da-f.]*$/i,
  'must be a name or an address, with no port',
);
const origin = name.regex(/^https?:\/\/[^\s/*]+\/?$/, 'must be an origin, such as http://localhost:5173');

export const server = z.object({
  host: hostName
    .default('127.0.0.1')
    .describe('The address to listen on. Off loopback, reading needs the token too. A change needs a restart.'),
  port: z
    .int()
    .min(0)
    .max(65_535)
    .default(0)
    .describe('0 picks a free port, and the same one next time if it can. A change needs a restart.'),
  token: secret.optional().describe('A token of your own for steering, besides the one made in the state directory.'),
  allowed_hosts: z
    .array(hostName)
    .max(100)
    .default([])
    .describe("More names that the server answers to, such as a proxy's. Requests under them need the token."),
  allowed_origins: z
    .array(origin)
    .max(100)
    .default([])
    .describe('Other origins whose pages may call the API, such as that of your own dashboard.'),
});
