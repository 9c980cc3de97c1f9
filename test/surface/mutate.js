export { framingCount, mutateFrame } from '../../dist/mutate/framing.js';
export { GROUP_LEVELS, GROUPS } from '../../dist/mutate/groups.js';
export { isHarsh } from '../../dist/mutate/harsh.js';
export { deepCopy, messageShape } from '../../dist/mutate/model/shape.js';
export { Mutator } from '../../dist/mutate/mutator.js';
export { fieldsOf } from '../../dist/mutate/seeds.js';
export { shrinkCandidates } from '../../dist/mutate/shrink.js';
export { spliceElements } from '../../dist/mutate/syntax/ber-elements.js';
export { parseDictionary } from '../../dist/mutate/words.js';
