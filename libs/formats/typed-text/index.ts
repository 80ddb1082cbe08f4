export { withoutLineBreak } from './line-break';
export { hasInvisible, itemsIn, plainName, tidy, withoutInvisible, wordsIn } from './typed-text';
export { URI_SLIPS, uriSlipOf } from './uri-slips';
export type { UriSlip } from './uri-slips';
