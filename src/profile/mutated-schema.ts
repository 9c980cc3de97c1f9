import { z } from 'zod';
import { GROUPS } from '../mutate/groups.js';
import { listOf, oneOf, share } from './quantities.js';

export const mutatedSchema = z.strictObject({
  share: share.refine((value) => value <= 0.9, 'expected at most 90%').default(0),
  groups: listOf(oneOf(GROUPS.filter((group) => group !== 'framing')), 'mutator groups')
    .min(1, 'expected at least one group')
    .optional(),
});
