package muster.bench;

import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import muster.e2e.lab.Lab;
import muster.protocol.util.Threads;

/** Puts nodes a round trip away, by a relay on loopback that holds bytes back. Connecting takes a round trip, as with TCP. */
final class Distance implements AutoCloseable {
    private final Lab lab;
    private final long oneWayNanos;
    private final EventLoopGroup loop =
            new MultiThreadIoEventLoopGroup(1, Threads.factory("distance"), NioIoHandler.newFactory());

    Distance(Lab lab, int roundTripMillis) {
        this.lab = lab;
        oneWayNanos = TimeUnit.MILLISECONDS.toNanos(roundTripMillis) / 2;
    }

    /** Where others reach the node. */
    String address(String node) {
        return lab.address(oneWayNanos == 0 ? node : "far " + node);
    }

    void relay(String node, int port) {
        if (oneWayNanos == 0) {
            return;
        }
        new ServerBootstrap()
                .group(loop)
                .channel(NioServerSocketChannel.class)
                .option(ChannelOption.SO_REUSEADDR, true)
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel client) {
                        accept(client, lab.address(node), port);
                    }
                })
                .bind(address(node), port)
                .syncUninterruptibly();
    }

    @Override
    public void close() {
        loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
    }

    /** The server hears of it, and of anything that was sent at once, when the third packet would arrive. */
    private void accept(Channel client, String host, int port) {
        Leg toServer = new Leg();
        Leg toClient = new Leg();
        toClient.target.complete(client);
        client.pipeline().addLast(toServer);
        ChannelFutureListener connected = result -> {
            if (result.isSuccess()) {
                toServer.target.complete(result.channel());
            } else {
                client.close();
            }
        };
        Bootstrap server =
                new Bootstrap().group(loop).channel(NioSocketChannel.class).handler(toClient);
        loop.schedule(() -> server.connect(host, port).addListener(connected), 3 * oneWayNanos, TimeUnit.NANOSECONDS);
    }

    /** One direction. */
    private final class Leg extends ChannelInboundHandlerAdapter {
        private final CompletableFuture<Channel> target = new CompletableFuture<>();
        private CompletableFuture<Channel> last = target;

        @Override
        public void channelRead(ChannelHandlerContext context, Object bytes) {
            later(channel -> channel.writeAndFlush(bytes));
        }

        @Override
        public void channelInactive(ChannelHandlerContext context) {
            later(Channel::close);
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext context, Throwable error) {
            context.close();
        }

        private void later(Consumer<Channel> action) {
            loop.schedule(
                    () -> {
                        last = last.whenComplete((channel, error) -> action.accept(channel));
                    },
                    oneWayNanos,
                    TimeUnit.NANOSECONDS);
        }
    }
}
