import * as z from 'zod';

/** A node of the settings' JSON Schema. */
export interface Shape {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  properties?: Record<string, Shape>;
  additionalProperties?: Shape | boolean;
  items?: Shape;
  anyOf?: Shape[];
  role?: 'path' | 'script' | 'secret';
  rejectsUnknown?: boolean;
  dropsBadEntries?: boolean;
  /** Other tools' keys in this section, which a slip may have been meant for. */
  translatedKeys?: string[];
  minimum?: number;
}

export const shapeOf = (schema: z.ZodType): Shape => z.toJSONSchema(schema, { io: 'input' }) as Shape;
