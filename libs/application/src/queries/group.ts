import type { Provider } from '@nestjs/common';
import type { Shape } from '../shapes/shape.js';
import type { Read } from './read.js';

/** Related queries by the name that `ask` takes, with their handlers and whatever those need. */
export interface QueryGroup {
  readonly queries: Readonly<Record<string, Shape<Read<unknown>>>>;
  readonly providers: readonly Provider[];
}
