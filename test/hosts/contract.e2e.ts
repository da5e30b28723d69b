import { describe } from 'vitest';
import { hostContract } from './contract.ts';

describe.for(['ssh', 'kubernetes'])('a %s host', (kind) => hostContract(kind));
