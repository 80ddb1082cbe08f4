export { PrincipalSamples } from './principals/principal-samples';
export { Principals } from './principals/principals';
export { PrincipalsModule } from './principals/principals.module';
export { Passwords, PasswordsModule } from './passwords';
