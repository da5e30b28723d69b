import { forbidden, invalid } from '../../../tools/tool.ts';

interface Address {
  /** Each segment decoded once and encoded again, so that what is checked is what is sent. */
  path: string;
  query: URLSearchParams;
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment).toWellFormed();
  } catch {
    throw invalid('path has a % that begins no escape. Write it as %25.');
  }
}

export function addressOf(given: string, params: Record<string, unknown>): Address {
  if (!given.startsWith('/') || /[\\#\p{Cc}]/u.test(given))
    throw invalid('path must begin with /, and hold no host, backslash, # or control character.');
  const [route = '', ...rest] = given.split('?');
  const segments = route.slice(1).replace(/\/$/, '').split('/').map(decoded);
  // A name may hold an encoded slash, and something on the way may decode it.
  if (
    segments.some((segment) => /\p{Cc}/u.test(segment) || segment.split(/[/\\]/).some((part) => /^\.{0,2}$/.test(part)))
  )
    throw invalid('path must not have an empty segment, a . or a .. in it.');
  if (/^graphql\b/i.test(segments[0] ?? '')) throw forbidden("GitHub's GraphQL API is not offered. Use a REST path.");

  const query = new URLSearchParams(rest.join('?'));
  for (const [name, value] of Object.entries(params)) {
    const values = [value ?? []].flat();
    if (values.some((item) => typeof item === 'object'))
      throw invalid(`params.${name} must be a plain value or a list.`);
    if (values.length > 0) query.set(name, values.join(','));
  }
  if ([...query.keys()].some((name) => /^_method$/i.test(name)))
    throw invalid('Give the method in method, not in the query.');
  return { path: `/${segments.map(encodeURIComponent).join('/')}`, query };
}
