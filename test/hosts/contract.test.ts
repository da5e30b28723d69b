import { describe } from 'vitest';
import { hostContract } from './contract.ts';

describe('a local host', () => hostContract('local'));
