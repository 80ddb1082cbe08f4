export { Passwords, PasswordsModule } from './passwords';
export { weaknessOf } from './weakness';
export type { Weakness } from './weakness';
