export { readYaml } from './yaml';
export type { YamlReading } from './yaml';
