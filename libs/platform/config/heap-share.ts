import { getHeapStatistics } from 'node:v8';

/** This part of the heap's limit, in bytes: for what may grow with the memory that the operator has given us. */
export function heapShare(fraction: number): number {
  return Math.floor(getHeapStatistics().heap_size_limit * fraction);
}
