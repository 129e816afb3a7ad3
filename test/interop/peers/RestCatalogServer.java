import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.iceberg.jdbc.JdbcCatalog;
import org.apache.iceberg.rest.RESTCatalogAdapter;
import org.apache.iceberg.rest.RESTCatalogServlet;
import org.sparkproject.jetty.server.Server;
import org.sparkproject.jetty.server.ServerConnector;
import org.sparkproject.jetty.servlet.ServletContextHandler;
import org.sparkproject.jetty.servlet.ServletHolder;

/** Iceberg's own REST servlet over its JDBC catalog, on a free loopback port of the Jetty that comes with Spark. */
public class RestCatalogServer {
  /** Takes the catalog's properties as NAME=VALUE, and logs its port. */
  public static void main(String[] args) throws Exception {
    Map<String, String> properties = new HashMap<>();
    for (String arg : args) properties.put(arg.split("=", 2)[0], arg.split("=", 2)[1]);
    System.err.println("listening on " + new RestCatalogServer().start(properties) + ".");
  }

  public int start(Map<String, String> properties) throws Exception {
    Thread thread = Thread.currentThread();
    ClassLoader callers = thread.getContextClassLoader();
    thread.setContextClassLoader(getClass().getClassLoader());
    try {
      Class.forName("org.postgresql.Driver");
      JdbcCatalog catalog = new JdbcCatalog();
      catalog.setConf(new Configuration());
      catalog.initialize("rest", properties);
      ServletContextHandler context = new ServletContextHandler();
      context.setClassLoader(getClass().getClassLoader());
      context.addServlet(new ServletHolder(new RESTCatalogServlet(new RESTCatalogAdapter(catalog))), "/*");
      Server server = new Server(new InetSocketAddress("127.0.0.1", 0));
      server.setHandler(context);
      server.start();
      return ((ServerConnector) server.getConnectors()[0]).getLocalPort();
    } finally {
      thread.setContextClassLoader(callers);
    }
  }
}
