import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { Controller, Module, Post, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { CurrentPrincipal, RequireScopes, ResourceServerModule } from 'perennial-oauth/resource-server';
import { ADMIN } from '../support/api';
import { afterFile } from '../support/clean-up';
import { freePort } from '../support/process';
import { startOpen } from './open-server';

export const OTHER = 'https://other.example.com';

@Controller('mcp')
@RequireScopes('read')
class ToolsController {
  @Post() async handle(@Req() request, @Res() response, @CurrentPrincipal() { name }) {
    const tools = new McpServer({ name: 'tools', version: '1' });
    tools.registerTool('whoami', {}, () => ({ content: [{ type: 'text', text: name }] }));
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
    await tools.connect(transport);
    await transport.handleRequest(request, response, request.body);
  }

  @Post('editing') @RequireScopes('write') edit(
    @Req() request,
    @Res() response,
    @CurrentPrincipal() principal,
  ) {
    return this.handle(request, response, principal);
  }
}

@Module({ controllers: [ToolsController] })
class ToolsModule {}

export const guardOf = ({ url }: { url: string }, resourceId: string) => ({
  resourceId,
  metadata: { issuer: url, scopes: ['read'] },
  introspection: {
    url: `${url}/oauth/introspect`,
    clientId: ADMIN.client_id,
    clientSecret: ADMIN.client_secret,
  },
});

/** An MCP server behind the guard, and the server that gives its tokens. Pages may call it. */
export async function startToolsApi() {
  const port = await freePort();
  const api = `http://127.0.0.1:${port}/mcp`;
  const server = await startOpen({ PERENNIAL_REGISTRATION_RESOURCES: `${api},${OTHER}` });
  const root = { module: ToolsModule, imports: [ResourceServerModule.forRoot(guardOf(server, api))] };
  const app = await NestFactory.create(root, new ExpressAdapter(), { logger: false });
  afterFile(() => app.close());
  app.enableCors({ exposedHeaders: 'mcp-session-id' });
  await app.listen(port, '127.0.0.1');
  return { server, api };
}
